from tools.kinds import write

write()
