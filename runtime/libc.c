/*
 * The functions of string.h, strings.h, stdlib.h and ctype.h that need neither a heap nor an operating system,
 * in the C locale. They work a byte at a time, which is what a small memory port does best.
 */
#include <stddef.h>

/* ---- ctype.h ---- */

static int within(int c, int first, int last) { return (unsigned)(c - first) <= (unsigned)(last - first); }

int isascii(int c) { return within(c, 0, 127); }
int isdigit(int c) { return within(c, '0', '9'); }
int islower(int c) { return within(c, 'a', 'z'); }
int isupper(int c) { return within(c, 'A', 'Z'); }
int isalpha(int c) { return islower(c | 32); }
int isalnum(int c) { return isalpha(c) || isdigit(c); }
int isxdigit(int c) { return isdigit(c) || within(c | 32, 'a', 'f'); }
int isblank(int c) { return c == ' ' || c == '\t'; }
int isspace(int c) { return c == ' ' || within(c, '\t', '\r'); }
int iscntrl(int c) { return within(c, 0, 31) || c == 127; }
int isprint(int c) { return within(c, ' ', '~'); }
int isgraph(int c) { return within(c, '!', '~'); }
int ispunct(int c) { return isgraph(c) && !isalnum(c); }
int tolower(int c) { return isupper(c) ? c | 32 : c; }
int toupper(int c) { return islower(c) ? c & ~32 : c; }
int toascii(int c) { return c & 127; }

/* ---- string.h and strings.h ---- */

typedef unsigned char byte;

int memcmp(const void *a, const void *b, size_t count) {
  for (size_t i = 0; i < count; i++) {
    int difference = ((const byte *)a)[i] - ((const byte *)b)[i];
    if (difference) return difference;
  }
  return 0;
}

int bcmp(const void *a, const void *b, size_t count) { return memcmp(a, b, count); }

void *memchr(const void *bytes, int wanted, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (((const byte *)bytes)[i] == (byte)wanted) return (byte *)bytes + i;
  return NULL;
}

size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

size_t strnlen(const char *text, size_t limit) {
  size_t length = 0;
  while (length < limit && text[length]) length++;
  return length;
}

int strcmp(const char *a, const char *b) {
  for (size_t i = 0;; i++) {
    byte x = a[i], y = b[i];
    if (x != y || !x) return x - y;
  }
}

int strncmp(const char *a, const char *b, size_t limit) {
  for (size_t i = 0; i < limit; i++) {
    byte x = a[i], y = b[i];
    if (x != y || !x) return x - y;
  }
  return 0;
}

int strncasecmp(const char *a, const char *b, size_t limit) {
  for (size_t i = 0; i < limit; i++) {
    int x = tolower((byte)a[i]), y = tolower((byte)b[i]);
    if (x != y || !x) return x - y;
  }
  return 0;
}

int strcasecmp(const char *a, const char *b) { return strncasecmp(a, b, (size_t)-1); }

char *stpcpy(char *to, const char *from) {
  size_t i = 0;
  while ((to[i] = from[i])) i++;
  return to + i;
}

char *strcpy(char *to, const char *from) {
  stpcpy(to, from);
  return to;
}

char *strncpy(char *to, const char *from, size_t count) {
  char c = 1;
  for (size_t i = 0; i < count; i++) to[i] = c = c ? from[i] : 0;
  return to;
}

char *strcat(char *to, const char *from) {
  stpcpy(to + strlen(to), from);
  return to;
}

char *strncat(char *to, const char *from, size_t limit) {
  size_t end = strlen(to);
  for (size_t i = 0; i < limit && from[i]; i++) to[end++] = from[i];
  to[end] = 0;
  return to;
}

char *strchr(const char *text, int wanted) {
  for (;; text++) {
    if (*text == (char)wanted) return (char *)text;
    if (!*text) return NULL;
  }
}

char *strrchr(const char *text, int wanted) {
  const char *last = NULL;
  do {
    if (*text == (char)wanted) last = text;
  } while (*text++);
  return (char *)last;
}

char *strstr(const char *text, const char *wanted) {
  for (;; text++) {
    size_t matched = 0;
    while (wanted[matched] && wanted[matched] == text[matched]) matched++;
    if (!wanted[matched]) return (char *)text;
    if (!text[matched]) return NULL;
  }
}

static size_t span(const char *text, const char *set, int members) {
  size_t length = 0;
  while (text[length] && (strchr(set, text[length]) != NULL) == members) length++;
  return length;
}

size_t strspn(const char *text, const char *set) { return span(text, set, 1); }
size_t strcspn(const char *text, const char *set) { return span(text, set, 0); }

char *strpbrk(const char *text, const char *set) {
  text += strcspn(text, set);
  return *text ? (char *)text : NULL;
}

char *strtok(char *text, const char *separators) {
  static char *rest;
  char *token = text ? text : rest;
  if (!token) return NULL;
  token += strspn(token, separators);
  rest = strpbrk(token, separators);
  if (rest) *rest++ = 0;
  return *token ? token : NULL;
}

int ffs(int bits) { return __builtin_ffs(bits); }

/* ---- stdlib.h ---- */

int abs(int x) { return x < 0 ? -x : x; }
long labs(long x) { return x < 0 ? -x : x; }
long long llabs(long long x) { return x < 0 ? -x : x; }

typedef struct { int quot, rem; } div_t;
typedef struct { long quot, rem; } ldiv_t;
typedef struct { long long quot, rem; } lldiv_t;

div_t div(int a, int b) { return (div_t){a / b, a % b}; }
ldiv_t ldiv(long a, long b) { return (ldiv_t){a / b, a % b}; }
lldiv_t lldiv(long long a, long long b) { return (lldiv_t){a / b, a % b}; }

long long atoll(const char *text) {
  while (isspace(*text)) text++;
  int negative = *text == '-';
  if (negative || *text == '+') text++;
  long long value = 0;
  while (isdigit(*text)) value = value * 10 + (*text++ - '0');
  return negative ? -value : value;
}

long atol(const char *text) { return (long)atoll(text); }
int atoi(const char *text) { return (int)atoll(text); }

/* Marsaglia's 32-bit xorshift, which needs no multiplier. Its state must not be 0. */
#define SEED_MIX 0x9e3779b9u
static unsigned random_state = 1 ^ SEED_MIX;

void srand(unsigned seed) { random_state = seed == SEED_MIX ? 1 : seed ^ SEED_MIX; }

int rand(void) {
  random_state ^= random_state << 13;
  random_state ^= random_state >> 17;
  random_state ^= random_state << 5;
  return random_state >> 1;
}

typedef int (*comparison)(const void *, const void *);

/* Inlined, so that the size and the comparison are constants at each call. */
__attribute__((always_inline)) void *bsearch(const void *key, const void *base, size_t count, size_t size,
                                             comparison compare) {
  for (size_t low = 0, high = count; low < high;) {
    size_t middle = low + (high - low) / 2;
    byte *element = (byte *)base + middle * size;
    int order = compare(key, element);
    if (order == 0) return element;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return NULL;
}

static void swap(byte *a, byte *b, size_t size) {
  for (size_t i = 0; i < size; i++) {
    byte held = a[i];
    a[i] = b[i];
    b[i] = held;
  }
}

/* Heapsort, which needs no stack. One loop both builds the heap and empties it. */
__attribute__((always_inline)) void qsort(void *base, size_t count, size_t size, comparison compare) {
  byte *elements = base;
  for (size_t unsifted = count / 2; count > 1;) {
    if (unsifted > 0) unsifted--;
    else swap(elements, elements + --count * size, size);
    for (size_t parent = unsifted, child; (child = 2 * parent + 1) < count; parent = child) {
      if (child + 1 < count && compare(elements + child * size, elements + (child + 1) * size) < 0) child++;
      if (compare(elements + parent * size, elements + child * size) >= 0) break;
      swap(elements + parent * size, elements + child * size, size);
    }
  }
}
