"""Scripts that reproduce published results through the public interface: python -m replication.PAPER.SCRIPT."""
