"""Search steps of MADS: each proposes finitely many mesh points per iteration."""
