"""The scheduler, which follows CP-SAT's subsolvers, and the policy that gives its shares."""
