"""What is made from the published warehouse alone: answers to queries, the report, exports and the audit trail."""
