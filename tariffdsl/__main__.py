from tariffdsl.cli.main import main

main(prog_name="tariffdsl")
