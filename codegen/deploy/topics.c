/* Inputs from ROS 2's topics. It needs no ROS, only the DDS that ROS speaks. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "kf_dds.h"
#include "kf_deploy.h"
#include "ros.h"

#define TWIST_LIFE 0.5  /* s after its last message, when a velocity becomes zero */
#define MOST_AT_ONCE 16 /* messages of one topic in a cycle */
#define LONGEST_NAME 300

typedef struct {
  const char *input, *name;
  const char *frame; /* that a pose is seen from; empty for the world */
  const dds_topic_descriptor_t *type;
  dds_entity_t reader;
  int has_come, has_complained;
  double heard; /* INFINITY while there is nothing to expire */
} topic;

#define POSE (&geometry_msgs_msg_dds__PoseStamped__desc)
#define TWIST (&geometry_msgs_msg_dds__Twist__desc)
#define STAMPED_TWIST (&geometry_msgs_msg_dds__TwistStamped__desc)

static topic topics[KFX_PARAMETERS + 1];
static int topic_count;

static int subscribe(topic *to, const dds_topic_descriptor_t *type) {
  char in_dds[LONGEST_NAME];
  snprintf(in_dds, sizeof in_dds, "rt%s", to->name);
  const dds_entity_t reader = kf_dds_reader(type, in_dds);
  if (reader >= 0) to->reader = reader, to->type = type;
  return reader >= 0;
}

/* DDS says nothing of a publisher whose type does not match. Newer stacks stamp their twists. */
static void meet_publishers(void) {
  const dds_builtintopic_endpoint_t *writer;
  for (int i = 0; i < MOST_AT_ONCE && (writer = kf_dds_next_writer()); i++)
    for (topic *to = topics; to < topics + topic_count; to++) {
      if (strncmp(writer->topic_name, "rt", 2) || strcmp(writer->topic_name + 2, to->name))
        continue;
      if (to->type == TWIST && !to->has_come &&
          !strcmp(writer->type_name, STAMPED_TWIST->m_typename))
        subscribe(to, STAMPED_TWIST);
      if (strcmp(writer->type_name, to->type->m_typename))
        kf_note("warning: a publisher on %s is ignored: it sends %.100s, not %s", to->name,
                writer->type_name, to->type->m_typename);
    }
}

const char *kf_add_topic(const kf_route *route, int is_pose, char **input_topic_and_frame) {
  const char *problem = kf_dds_join(route->interface, route->domain);
  if (problem) return problem;
  topic *added = topics + topic_count++;
  *added = (topic){.input = input_topic_and_frame[0],
                   .name = input_topic_and_frame[1],
                   .frame = input_topic_and_frame[2],
                   .heard = INFINITY};
  if (!subscribe(added, is_pose ? POSE : TWIST)) return "Cyclone DDS cannot make a topic";
  meet_publishers();
  return NULL;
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
  char rotation[LONGEST_NAME];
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
  /* Static, since Cyclone keeps using their strings. */
  static geometry_msgs_msg_dds__PoseStamped_ pose;
  static geometry_msgs_msg_dds__TwistStamped_ stamped;
  const int is_pose = from->type == POSE;
  void *twist = from->type == TWIST ? (void *)&stamped.twist : &stamped;
  if (!kf_dds_take(from->reader, is_pose ? &pose : twist, 0)) return 0;
  if (!from->has_come) kf_note("%s is heard", from->name);
  from->has_come = 1;
  const char *problem = is_pose ? set_pose(from, &pose) : set_twist(from->input, &stamped.twist);
  if (problem && !from->has_complained)
    kf_note("a message on %s is refused: %s", from->name, problem);
  from->has_complained = problem != NULL;
  if (!problem && !is_pose) from->heard = now;
  return 1;
}

void kf_read_topics(double now) {
  static const geometry_msgs_msg_dds__Twist_ rest;
  meet_publishers();
  for (topic *from = topics; from < topics + topic_count; from++) {
    for (int i = 0; i < MOST_AT_ONCE && read_one(from, now); i++) continue;
    if (now - from->heard <= TWIST_LIFE) continue;
    from->heard = INFINITY;
    set_twist(from->input, &rest);
    kf_note("%s is silent, so `%s` is zero", from->name, from->input);
  }
}
