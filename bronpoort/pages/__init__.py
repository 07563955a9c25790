"""What every site for citizens shares: the look, the languages and the guards."""
