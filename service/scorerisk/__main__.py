from scorerisk.cli.main import app

app(prog_name="scorerisk")
