import dataclasses
import inspect

import pyforest


def _signature(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def public_api():
    """One line for each public function, class, field and method."""
    for module in (pyforest, pyforest.thesis, pyforest.empirical):
        for name in sorted(module.__all__):
            item, label = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(item) or item is pyforest.Forest:
                yield label + _signature(item)
            elif inspect.isclass(item) and issubclass(item, Exception):
                yield f"{label} < {item.__base__.__name__}"
            else:
                yield label
            if dataclasses.is_dataclass(item):
                yield from (f"{label}.{f.name}" for f in dataclasses.fields(item) if not f.name.startswith("_"))
                for method, function in inspect.getmembers(item, inspect.isfunction):
                    if not method.startswith("_"):
                        yield f"{label}.{method}{_signature(function)}"
