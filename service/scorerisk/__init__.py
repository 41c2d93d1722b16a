"""Model risk of credit scoring models."""

import sys

from scorerisk.moved import MovedModules

sys.meta_path.insert(0, MovedModules())
