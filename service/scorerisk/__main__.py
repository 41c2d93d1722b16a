import gc


def main() -> None:
    gc.set_threshold(50_000)  # the default of 700 spends a quarter of start-up on imported objects
    from scorerisk.cli.main import app

    try:
        app(prog_name="scorerisk")
    finally:
        gc.freeze()  # spares the exit a last collection of every module


if __name__ == "__main__":
    main()
