/* C from before the standard: implicit int, no prototypes, and today's keywords as names. */
typedef int bool;
int calls;
int calls;

static scale(value, by)
short value;
{
  return value * by;
}

old_style(letter, table, true)
char letter;
short table[4];
bool true;
{
  register i, sum = 0;
  for (i = 0; i < 4; i++) sum += scale(table[i], later(i));
  note();
  return sum + letter + true + calls;
}

static_assert(n) { return n; }
later(n) { return static_assert(n) + 2; }
note() { calls++; return; }
