from tariffdsl.cli.main import run

run()
