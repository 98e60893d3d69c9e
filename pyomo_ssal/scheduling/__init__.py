"""Who runs when: one scheduler, after CP-SAT's subsolvers, and one policy for the shares."""
