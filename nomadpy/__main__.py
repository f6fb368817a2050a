from nomadpy.cli.main import main

main(prog_name="nomadpy")
