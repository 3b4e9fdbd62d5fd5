# Leaves out one person at a time.
folds: {groups: each}
