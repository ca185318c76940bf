/* Pointers chosen at run time, kept in memory, compared and subtracted. */
#include <stddef.h>

struct node {
  int value;
  struct node *next;
};

static struct node pool[4] = {{1, &pool[2]}, {20, NULL}, {300, &pool[3]}, {4000, &pool[1]}};
static int evens[4], odds[4] = {1, 3, 5, 7};
static int *const rows[2] = {evens, odds};

int pointers(unsigned choice, int *sum, const int *step) {
  int *row = rows[choice & 1], *other = choice & 2 ? evens : odds;
  row[choice >> 2 & 3] += *step;
  other[choice >> 4 & 3] ^= row == other;
  struct node *last = pool;
  for (struct node *node = &pool[choice >> 6 & 3]; node; node = node->next) {
    *sum += node->value++;
    if (node->next) last = node;
  }
  for (int *p = other; p < other + 4; p++) *sum += *p;
  return (int)(last - pool) + row[1];
}
