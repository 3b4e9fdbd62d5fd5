# Ten groups of people, or one a person if there are fewer.
folds: {groups: 10, or_fewer: true}
