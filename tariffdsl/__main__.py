from tariffdsl.cli.main import run

# The server's workers import this module again, under another name.
if __name__ == "__main__":
    run()
