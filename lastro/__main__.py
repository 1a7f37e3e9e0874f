from lastro.cli import main

main(prog_name="lastro")
