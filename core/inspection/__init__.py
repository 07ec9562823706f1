"""A whole inspection: it is measured once, stored, assessed against limits, and issued.

    cloud ── run ──► Inspection ──► storing ──► verdict ──► Judgement ──► report, tables, layers
                     no limits                    ▲
                                                limits

Each measure is a `Topic` in `topics`. The other files go through the list of topics, and name none but `sections`,
whose outlines every drawing starts from.
"""
