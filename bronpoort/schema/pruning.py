"""A valid query, written anew without some of its leaves."""

from functools import lru_cache

from graphql import (
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionNode,
    SelectionSetNode,
    parse,
    print_ast,
)


@lru_cache(maxsize=256)
def without_leaves(query: str, paths: frozenset[str]) -> str | None:
    """An object that keeps no field goes too. None if nothing is left."""
    definitions = parse(query, no_location=True).definitions
    fragments = {one.name.value: one for one in definitions if isinstance(one, FragmentDefinitionNode)}
    operation = next(one for one in definitions if isinstance(one, OperationDefinitionNode))

    def kept(selections: SelectionSetNode, prefix: str) -> SelectionSetNode | None:
        nodes = tuple(node for one in selections.selections if (node := pruned(one, prefix)))
        return SelectionSetNode(selections=nodes) if nodes else None

    def pruned(node: SelectionNode, prefix: str) -> SelectionNode | None:
        if isinstance(node, FieldNode):
            path = prefix + node.name.value
            if node.selection_set is None:
                return None if path in paths else node
            inner = kept(node.selection_set, f"{path}.")
            if inner is None:
                return None
            return FieldNode(
                alias=node.alias,
                name=node.name,
                arguments=node.arguments,
                directives=node.directives,
                selection_set=inner,
            )
        # Written out, because one fragment may be spread at a path that stays and at one that goes.
        fragment = fragments[node.name.value] if isinstance(node, FragmentSpreadNode) else node
        assert isinstance(fragment, FragmentDefinitionNode | InlineFragmentNode)
        inner = kept(fragment.selection_set, prefix)
        if inner is None:
            return None
        return InlineFragmentNode(
            type_condition=fragment.type_condition, directives=node.directives, selection_set=inner
        )

    roots = kept(operation.selection_set, "")
    if roots is None:
        return None
    declared = ", ".join(map(print_ast, operation.variable_definitions or ()))
    return f"query ({declared}) {print_ast(roots)}" if declared else print_ast(roots)
