def parse(line):
    source, target, memo = line.split("/")
    return source, target, {"memo": memo, "amount": len(memo), "day": "2026-03-01", "payer": source}
