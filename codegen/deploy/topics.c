/* Inputs from ROS 2's topics. It needs no ROS, only the DDS that ROS speaks. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "kf_dds.h"
#include "kf_deploy.h"
#include "ros.h"

#define TWIST_LIFE 0.5  /* s after its last message, when a velocity becomes zero */
#define MOST_AT_ONCE 16 /* messages of one topic in a cycle */

typedef struct {
  const char *input, *name;
  const char *frame; /* that a pose is seen from; empty for the world */
  dds_entity_t reader;
  int is_pose, has_complained;
  double heard; /* INFINITY while there is nothing to expire */
} topic;

static topic topics[KFX_PARAMETERS + 1];
static int topic_count;

const char *kf_add_topic(const kf_route *route, int is_pose, char **input_topic_and_frame) {
  const char *input = input_topic_and_frame[0], *name = input_topic_and_frame[1];
  char in_dds[300];
  const char *problem = kf_dds_join(route->interface, route->domain);
  if (problem) return problem;
  snprintf(in_dds, sizeof in_dds, "rt%s", name);
  const dds_entity_t reader = kf_dds_reader(
      is_pose ? &geometry_msgs_msg_dds__PoseStamped__desc : &geometry_msgs_msg_dds__Twist__desc,
      in_dds);
  topics[topic_count++] =
      (topic){input, name, input_topic_and_frame[2], reader, is_pose, 0, INFINITY};
  return reader < 0 ? "Cyclone DDS cannot make a topic" : NULL;
}

/* Three numbers are forward, left and the yaw rate; six are the whole twist. */
static const char *set_twist(const char *input, const geometry_msgs_msg_dds__Twist_ *twist) {
  const double *v = twist->linear, *w = twist->angular;
  const double planar[3] = {v[0], v[1], w[2]}, whole[6] = {v[0], v[1], v[2], w[0], w[1], w[2]};
  return kf_input_size(input) == 3 ? kf_set_input(input, planar, 3) : kf_set_input(input, whole, 6);
}

static int is_frame(const char *frame, const char *wanted) {
  frame += *frame == '/';
  if (*wanted) return !*frame || !strcmp(frame, wanted);
  return !*frame || !strcmp(frame, "odom") || !strcmp(frame, "map") || !strcmp(frame, "world");
}

static const char *set_pose(const topic *from, const geometry_msgs_msg_dds__PoseStamped_ *pose) {
  const char *input = from->input;
  char rotation[300];
  const double x = pose->orientation[0], y = pose->orientation[1], z = pose->orientation[2];
  const double w = pose->orientation[3], s = 2 / (w * w + x * x + y * y + z * z);
  const double R[9] = {1 - s * (y * y + z * z), s * (x * y - w * z),     s * (x * z + w * y),
                       s * (x * y + w * z),     1 - s * (x * x + z * z), s * (y * z - w * x),
                       s * (x * z - w * y),     s * (y * z + w * x),     1 - s * (x * x + y * y)};
  snprintf(rotation, sizeof rotation, "%s.rotation", input);
  const int turns = kf_input_size(rotation) > 0;
  if (!is_frame(pose->frame_id, from->frame))
    return *from->frame ? "its frame is not the one that the input is seen from"
                        : "its frame is none of odom, map and world";
  if (turns && !(s > 1 && s < 4)) return "its quaternion is not of unit length";
  const char *problem = kf_set_input(input, pose->position, kf_input_size(input));
  return problem || !turns ? problem : kf_set_input(rotation, R, 9);
}

/* Returns whether there was a message. */
static int read_one(topic *from, double now) {
  static geometry_msgs_msg_dds__PoseStamped_ pose; /* Cyclone keeps using its string */
  geometry_msgs_msg_dds__Twist_ twist;
  if (!kf_dds_take(from->reader, from->is_pose ? (void *)&pose : (void *)&twist, 0)) return 0;
  const char *problem = from->is_pose ? set_pose(from, &pose) : set_twist(from->input, &twist);
  if (problem && !from->has_complained)
    kf_note("a message on %s is refused: %s", from->name, problem);
  from->has_complained = problem != NULL;
  if (!problem && !from->is_pose) from->heard = now;
  return 1;
}

void kf_read_topics(double now) {
  static const geometry_msgs_msg_dds__Twist_ rest;
  for (topic *from = topics; from < topics + topic_count; from++) {
    for (int i = 0; i < MOST_AT_ONCE && read_one(from, now); i++) continue;
    if (now - from->heard <= TWIST_LIFE) continue;
    from->heard = INFINITY;
    set_twist(from->input, &rest);
    kf_note("%s is silent, so `%s` is zero", from->name, from->input);
  }
}
