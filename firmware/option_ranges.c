/* Messages with a mask. */
#include "node.h"

/* The protocol's single identifiers have routes of their own where a range surrounds them. */
const sc_route *sc_find_range(const sc_node *node, uint32_t id)
{
    const sc_route *route = &node->tables->routes[node->tables->route_count];
    for (unsigned i = 0; i < node->ranges->count && !sc_is_claim(node->tables, id); i++, route++)
        if ((id & ~node->ranges->open[i]) == route->id)
            return route;
    return NULL;
}
