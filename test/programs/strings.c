/* The string library, and printing. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const words[] = {"alpha", "Beta 2", " -317x", ""};

int strings(unsigned char choice, int number) {
  char line[24], copy[8];
  const char *word = words[choice & 3];
  strcat(strcpy(line, word), ", ");
  strncat(line, words[choice >> 2 & 3], 4);
  strncpy(copy, line, sizeof copy);
  for (char *c = line; *c; c++) *c = (char)(isalpha(*c) ? toupper(*c) : *c);

  printf("[%s] [%8s] [%-8.3s] [%4s] %c%%\n", line, word, word, "ab", 'a' + (choice & 15));
  printf("%d %5u %-6x| %08llX %+hhd %o\n", number, choice, choice, (long long)number, number, choice);
  printf(choice & 16 ? "set %d\n" : "clear %d\n", choice);
  if (choice & 32) puts(word);
  else fputs("none\n", stderr);
  putchar('\n');
  fflush(stdout);

  const char *comma = strchr(line, ',');
  return (int)strlen(line) + 100 * (int)(comma - line) + 1000 * (strcmp(word, "alpha") < 0) +
         2000 * (memcmp(copy, line, 3) == 0) + 4000 * (strstr(line, "TA") != NULL) + 10000 * atoi(word);
}
