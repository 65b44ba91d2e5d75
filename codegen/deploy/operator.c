/* The operator's words, from the standard input and from the robot's gamepad. */
#define _GNU_SOURCE
#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "kf_deploy.h"

#define PRESSED 0.5
#define DEAD_ZONE 0.05  /* of a stick's travel */
#define MOST_ENTRIES 16 /* of an input on the gamepad */
#define LONGEST_LINE 65536
#define SEPARATORS " \t\r,[]"

static const char *const words[KF_WORDS] = {"home", "run", "stop", "quit"};

static struct {
  const char *name;
  int size, channel[MOST_ENTRIES];
  double scale[MOST_ENTRIES], offset[MOST_ENTRIES];
} sticks[KFX_PARAMETERS + 1];
static int stick_count;

static char text[LONGEST_LINE + 1];
static int length, has_ended, is_overlong;

int kf_add_sticks(char **arguments) {
  const int size = kf_input_size(arguments[0]);
  sticks[stick_count].name = arguments[0];
  sticks[stick_count].size = size;
  for (int i = 0; i < size; i++) {
    sticks[stick_count].channel[i] = atoi(arguments[1 + 3 * i]);
    sticks[stick_count].scale[i] = atof(arguments[2 + 3 * i]);
    sticks[stick_count].offset[i] = atof(arguments[3 + 3 * i]);
  }
  stick_count++;
  return 1 + 3 * size;
}

static double deflection(double channel) {
  return copysign(fmin(fmax(fabs(channel) - DEAD_ZONE, 0) / (1 - DEAD_ZONE), 1), channel);
}

/* `home` and `run` need a new press, so that a switch that was left on starts nothing. */
void kf_read_gamepad(const kf_state *state, int said[KF_WORDS]) {
  static int was_released[KF_SAYS_QUIT];
  for (int word = 0; word < KF_SAYS_QUIT; word++) {
    const int is_pressed = state && state->channel[kf_buttons[word]] > PRESSED;
    said[word] |= is_pressed && (was_released[word] || word == KF_SAYS_STOP);
    was_released[word] = state && !state->stop && !is_pressed;
  }
  for (int i = 0; state && i < stick_count; i++) {
    double value[MOST_ENTRIES];
    for (int j = 0; j < sticks[i].size; j++)
      value[j] = sticks[i].offset[j] +
                 sticks[i].scale[j] * deflection(state->channel[sticks[i].channel[j]]);
    kf_set_input(sticks[i].name, value, sticks[i].size);
  }
}

/* The rest of the line that `strtok` is in. Returns how many, or -1 if one is not a number. */
static int read_numbers(double *numbers) {
  int count = 0;
  for (char *word, *end; (word = strtok(NULL, SEPARATORS)); count++) {
    numbers[count] = strtod(word, &end);
    if (*end) return -1;
  }
  return count;
}

static const char *set_by_hand(const char *name, const double *numbers, int count) {
  for (int i = 0; i < stick_count; i++)
    if (!strcmp(sticks[i].name, name)) return "it follows the gamepad";
  return count < 0 ? "it takes bare numbers, in SI units" : kf_set_input(name, numbers, count);
}

/* Returns whether it is the line `clock TIME PACKETS`, which only lockstep has a `clock` for. */
static int obey(char *line, int said[KF_WORDS], double clock[2]) {
  static double numbers[LONGEST_LINE / 2];
  const char *first = strtok(line, SEPARATORS);
  if (!first) return 0;
  for (int word = 0; word < KF_WORDS; word++)
    if (!strcasecmp(first, words[word])) return said[word] = 1, 0;
  if (clock && !strcmp(first, "clock") && read_numbers(numbers) == 2) {
    memcpy(clock, numbers, 2 * sizeof *clock);
    return 1;
  }
  const char *name = strcasecmp(first, "set") ? NULL : strtok(NULL, SEPARATORS);
  if (!name) {
    kf_note("`%.40s` is not understood: say home, run, stop, quit, or set NAME NUMBERS", first);
    return 0;
  }
  const char *problem = set_by_hand(name, numbers, read_numbers(numbers));
  if (problem) kf_note("`set %.80s` is refused: %s", name, problem);
  return 0;
}

/* Obeys the whole lines that have been read, up to one with the clock. */
static int obey_lines(int said[KF_WORDS], double clock[2]) {
  int has_clock = 0;
  char *line = text;
  for (char *end; !has_clock && (end = memchr(line, '\n', text + length - line)); line = end + 1) {
    *end = 0;
    if (is_overlong) kf_note("a line of over %d bytes is refused", LONGEST_LINE);
    has_clock = !is_overlong && obey(line, said, clock);
    is_overlong = 0;
  }
  length -= (int)(line - text);
  memmove(text, line, length);
  if (length == LONGEST_LINE) is_overlong = 1, length = 0;
  return has_clock;
}

static void read_more(void) {
  const ssize_t count = read(STDIN_FILENO, text + length, LONGEST_LINE - length);
  if (count > 0) length += (int)count;
  has_ended = count == 0 || (count < 0 && errno != EINTR && errno != EAGAIN);
  if (has_ended) text[length++] = '\n';
}

/* The end of the input stops nothing: the operator may have only the gamepad. */
void kf_read_words(int said[KF_WORDS]) {
  struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
  if (has_ended || poll(&input, 1, 0) <= 0) return;
  read_more();
  obey_lines(said, NULL);
}

int kf_await_clock(int said[KF_WORDS], double *now, int *packets) {
  double clock[2];
  while (!obey_lines(said, clock)) {
    if (has_ended) return 0;
    read_more();
  }
  *now = clock[0];
  *packets = (int)clock[1];
  return 1;
}
