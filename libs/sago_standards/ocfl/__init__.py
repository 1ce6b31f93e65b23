"""OCFL 1.1: inventories, the storage layout and the examination of objects."""
