"""Walking and editing JSON documents."""

import copy


def leaves(node, most=9, path=()):
    """Each scalar with its path. Of a long list, only `most` entries from either end."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from leaves(value, most, (*path, key))
    elif isinstance(node, list) and node:
        for i, value in enumerate(node):
            if min(i, len(node) - 1 - i) < most / 2:
                yield from leaves(value, most, (*path, i))
    else:
        yield path, node


def edited(document, path, value):
    node = document = copy.deepcopy(document)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    return document
