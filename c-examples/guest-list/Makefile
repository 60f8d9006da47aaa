guests: main.o list.o
	$(CC) $(LDFLAGS) -o $@ $^

main.o list.o: list.h
