# Cross-validates over people, and again with 1, 2, 4, ... of each fold's training people.
curve: auto
