/* A stand-in for the part of Agility's low-level API that the adapter uses, written from the API's
 * public description. On a robot, build with Agility's own files instead. */
#ifndef LOWLEVELAPI_H
#define LOWLEVELAPI_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
  double w, x, y, z;
} llapi_quaternion_t;

typedef struct {
  double time;
  bool error;
  struct {
    double translation[3];
    llapi_quaternion_t orientation;
    double linear_velocity[3], angular_velocity[3];
  } base;
  struct {
    llapi_quaternion_t orientation;
    double angular_velocity[3], linear_acceleration[3], magnetic_field[3];
  } imu;
  struct {
    double position[20], velocity[20], torque[20];
  } motor;
  struct {
    double position[10], velocity[10];
  } joint;
  int16_t battery_charge;
} llapi_observation_t;

/* A drive gives torque + damping (velocity - measured velocity). */
typedef struct __attribute__((packed)) {
  struct __attribute__((packed)) {
    double torque, velocity, damping;
  } motors[20];
  int32_t fallback_opmode;
  bool apply_command;
} llapi_command_t;

typedef struct {
  double torque_limit[20], damping_limit[20], velocity_limit[20];
} llapi_limits_t;

void llapi_init(const char *address);
int llapi_get_observation(
    llapi_observation_t *observation); /* 1 if new, 0 if not, -1 on an error */
void llapi_send_command(const llapi_command_t *command);
const llapi_limits_t *llapi_get_limits(void); /* NULL until it is connected */
bool llapi_connected(void);

#endif
