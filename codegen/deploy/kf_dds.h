/* Cyclone DDS, on one interface. Entities are negative where they could not be made. */
#ifndef KF_DDS_H
#define KF_DDS_H

#include <dds/dds.h>

/* Joins a domain, unless it has. Returns NULL, or what went wrong.
 * Without an interface it is confined to loopback, with no multicast, and refuses domain 0. */
const char *kf_dds_join(const char *interface, int domain);
void kf_dds_leave(void);

/* A best-effort reader and a reliable writer, which match either kind of peer. */
dds_entity_t kf_dds_reader(const dds_topic_descriptor_t *type, const char *topic);
dds_entity_t kf_dds_writer(const dds_topic_descriptor_t *type, const char *topic);

/* The next writer that has been found in the domain, until the next call; or NULL. */
const dds_builtintopic_endpoint_t *kf_dds_next_writer(void);

/* Whether a reader or a writer has found a peer within `patience` seconds. */
int kf_dds_meets(dds_entity_t entity, double patience);

/* Whether the oldest message was taken into `sample` within `patience` seconds. */
int kf_dds_take(dds_entity_t reader, void *sample, double patience);

#endif
