folds: {groups: each}
