"""The few figures of each kind of result that a dashboard shows."""

from scorerisk.analyses.back_test.result import BackTestResult
from scorerisk.analyses.comparison.result import ComparisonResult
from scorerisk.analyses.conservatism.result import ConservatismResult
from scorerisk.analyses.experiment.result import ExperimentResult
from scorerisk.analyses.fit.result import FitResult
from scorerisk.analyses.instability_map.result import MapResult
from scorerisk.analyses.rejects.result import RejectResult
from scorerisk.analyses.review.result import ReviewResult
from scorerisk.analyses.score.result import ScoreResult
from scorerisk.analyses.specification.result import SpecificationResult
from scorerisk.analyses.stress.result import StressResult
from scorerisk.analyses.tail_risk.result import TailRiskResult
from scorerisk.analyses.validation.result import ValidationResult
from scorerisk.formats.schema import Shape
from scorerisk.reports.kinds.experiment import best_design
from scorerisk.reports.kinds.forecasts import highest
from scorerisk.reports.kinds.validation_tables import all_lights


def headline(result: Shape) -> dict[str, float | None]:
    """Clients know these names."""
    match result:
        case FitResult():
            fresh = result.cross_validated
            return {
                "observations": result.observations,
                "auc": result.auc,
                "gini": result.gini,
                "ks": result.ks,
                **({"cross_validated_auc": fresh.auc} if fresh else {}),
            }
        case ScoreResult():
            return {"scored": result.scored, "mean_pd": result.mean_pd}
        case MapResult():
            return {"points": result.points, "unstable_share": result.unstable_share}
        case SpecificationResult():
            return {"cutoff": result.cutoff, "curvature_p": result.score_test.p_value}
        case TailRiskResult():
            top = max(result.measures, key=lambda each: each.level)
            return {
                "level": top.level,
                "var": top.var,
                "es": top.es,
                "var_share": top.var_share,
                "es_share": top.es_share,
            }
        case StressResult():
            combined = highest(result.sources.combined)
            return {
                "accounts": result.accounts,
                "expected_loss": result.expected_loss,
                "level": combined.level,
                "var": combined.var,
                "es": combined.es,
                "var_capital": combined.var_capital,
                "es_capital": combined.es_capital,
            }
        case BackTestResult():
            return {
                "level": result.level,
                "tested": result.tested,
                "breaches": result.breaches,
                "breaches_below": result.breaches_below,
                "expected_breaches": result.expected_breaches,
                "breaches_p": result.breaches_p,
            }
        case RejectResult():
            return {
                "accepted_default_rate": result.accepted_default_rate,
                "lower_bound": result.bounds.lower,
                "upper_bound": result.bounds.upper,
            }
        case ExperimentResult():
            best = best_design(result)
            return {"best_added_expected_loss": best.added_expected_loss if best else None}
        case ValidationResult():
            return {
                "count": result.count,
                "auc": result.auc,
                "gini": result.gini,
                "ks": result.ks,
                "brier": result.brier,
                "jeffreys_p": result.jeffreys_p,
                "auc_test_p": result.auc_test_p,
                "psi": result.psi,
                "red_lights": sum(light == "red" for _, light in all_lights(result)),
            }
        case ComparisonResult():
            return {
                "auc": result.auc,
                "challenger_auc": result.challenger_auc,
                "auc_p": result.auc_p,
                "money_difference": result.money.difference,
            }
        case ConservatismResult():
            return {
                "long_run_default_rate": result.long_run_default_rate,
                "prudent_default_rate": result.prudent_default_rate,
                "added_expected_loss": result.model_risk.expected_loss,
                "added_rwa": result.model_risk.rwa,
            }
        case ReviewResult():
            return {
                "findings": len(result.findings),
                "red_findings": sum(each.severity == "red" for each in result.findings),
                "model_risk": result.model_risk,
                "auc": result.validation.auc,
                "count": result.validation.count,
                "parts_not_run": len(result.not_run),
            }
    return {}
