from neo_oscinfer.cli import main

if __name__ == "__main__":
    main()
