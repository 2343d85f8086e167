"""Two dedicated servers behind one global-FCFS queue (Bruneel, Mélange, Steyaert, Claeys, Walraevens)."""
