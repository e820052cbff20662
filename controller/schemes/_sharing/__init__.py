"""What 1+N and many-to-one have in common: splitting lanes into the shares that code together."""
