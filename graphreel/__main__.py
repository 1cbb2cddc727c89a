from graphreel.cli.main import main

main()
