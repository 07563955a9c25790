"""The policy decision point: two engines that give one verdict."""
