"""What to tell the author of a rule that does not compile, and what to write in its place."""

AS_TWO_PARTS = "Keep the two parts, with math.cos, math.sin and math.atan2"
_FOR_CALLS = {
    "print": "Take it out once the rule works",
    "isinstance": "Test the value itself, as in `x is None`",
    "getattr": "Name the attribute, as in me.conviction",
    "setattr": "Assign the attribute, as in me.conviction = x",
    "hasattr": "Declare the attribute in `state`, so that every agent has it",
    "str": "Compare numbers, or fixed texts",
    "cdf": "For a normal distribution, write 0.5 * (1 + math.erf(x / math.sqrt(2)))",
    "pdf": "Write its formula with math.exp",
    "rvs": "Draw from me.random or np.random, as in np.random.normal(0, 1)",
    "argpartition": "Write np.argsort(x)",
    "batched": "Take slices, as in items[first : first + 3]",
    "finfo": "Write the number, or keep it in a global",
    "cosine": "Write 1 - np.dot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)",
    "euclidean": "Write math.dist(a, b)",
    "outer": "Loop over both vectors",
    "float32": "Write float",
    "complex": AS_TWO_PARTS,
}
_FOR_INSTRUCTIONS = {
    "_GLOBAL": "it changes a global, of which each run gets a fresh copy. Keep it in `model_state`",
    "IMPORT": "it imports inside the function. Import at the top of the file",
    "MATCH": "this `match` is of more than numbers, texts, lists and tuples. Write `if` and `elif`",
    "DELETE": "it deletes a variable or an attribute. Leave that out",
    "BUILD_CLASS": "it defines a class. Use a tuple",
    "DICT_MERGE": "a call has ** before its keywords. Name each one",
    "SEND": "it has `yield from`. Write a loop that yields each item",
    "YIELD_FROM": "it has `yield from`. Write a loop that yields each item",
}


def why_not_called(function: object) -> str:
    name = getattr(function, "__name__", None) or f"a {type(function).__name__}"
    advice = _FOR_CALLS.get(name)
    return f"it calls {name}, which does not compile" + (f". {advice}" if advice else "")


def why_not_done(operation: str) -> str:
    reasons = (reason for word, reason in _FOR_INSTRUCTIONS.items() if word in operation)
    return next(reasons, f"this Python needs the instruction {operation}, which we do not know")
