# SPDX-License-Identifier: LGPL-2.1-or-later
# Adds up lines of tally.sh, and fails if a case did.
{ passed += $1; failed += $2; skipped += $3 }
END {
    if (skipped) print skipped " skipped, which this machine cannot run"
    print passed " passed, " failed " failed"
    exit failed > 0
}
