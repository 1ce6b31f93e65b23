"""What the five services share: settings, database, queue, ledger, messages, accounts."""
