#define _GNU_SOURCE
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include "kf_dds.h"

#define DEPTH 16 /* messages that a reader keeps */
#define MOST_READERS 72
#define MOST_FILES 4096 /* descriptors that are searched for Cyclone's sockets */
#define LOOPBACK "lo"

static dds_entity_t domain_entity, participant, publications;
static void *publication; /* on loan from Cyclone */
static struct { dds_entity_t reader, waitset; } readers[MOST_READERS];
static int reader_count;

static int is_udp(int file) {
  int protocol;
  socklen_t size = sizeof protocol;
  return !getsockopt(file, SOL_SOCKET, SO_PROTOCOL, &protocol, &size) && protocol == IPPROTO_UDP;
}

/* Cyclone listens on every interface, whichever one it is told to use. */
static int confine(const char *was_udp) {
  for (int file = 0; file < MOST_FILES; file++)
    if (!was_udp[file] && is_udp(file) &&
        setsockopt(file, SOL_SOCKET, SO_BINDTODEVICE, LOOPBACK, sizeof LOOPBACK))
      return 0;
  return 1;
}

const char *kf_dds_join(const char *interface, int domain) {
  static const char confined[] =
      "<General><Interfaces><NetworkInterface address=\"127.0.0.1\" multicast=\"false\"/>"
      "</Interfaces><AllowMulticast>false</AllowMulticast></General>"
      "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
      "<Peers><Peer address=\"127.0.0.1\"/></Peers></Discovery>";
  char open[256], was_udp[MOST_FILES];
  if (participant > 0) return NULL;
  if (!interface && domain == 0) return "on loopback, the domain must not be 0";
  if (interface)
    snprintf(open, sizeof open,
             "<General><Interfaces><NetworkInterface name=\"%s\"/></Interfaces></General>",
             interface);
  for (int file = 0; file < MOST_FILES; file++) was_udp[file] = (char)is_udp(file);
  /* With a configuration of its own, a domain takes none from CYCLONEDDS_URI. */
  domain_entity = dds_create_domain(domain, interface ? open : confined);
  if (domain_entity < 0) return "Cyclone DDS cannot start on this interface and domain";
  if (interface || confine(was_udp)) participant = dds_create_participant(domain, NULL, NULL);
  if (participant > 0) return NULL;
  kf_dds_leave();
  return "Cyclone DDS cannot be kept to its interface";
}

void kf_dds_leave(void) {
  if (domain_entity > 0) dds_delete(domain_entity);
  domain_entity = participant = publications = reader_count = 0;
  publication = NULL;
}

dds_entity_t kf_dds_reader(const dds_topic_descriptor_t *type, const char *topic) {
  if (reader_count == MOST_READERS) return DDS_RETCODE_OUT_OF_RESOURCES;
  dds_qos_t *qos = dds_create_qos();
  dds_qset_reliability(qos, DDS_RELIABILITY_BEST_EFFORT, 0);
  dds_qset_history(qos, DDS_HISTORY_KEEP_LAST, DEPTH);
  const dds_entity_t reader = dds_create_reader(
      participant, dds_create_topic(participant, type, topic, NULL, NULL), qos, NULL);
  dds_delete_qos(qos);
  if (reader < 0) return reader;
  const dds_entity_t waitset = dds_create_waitset(participant);
  dds_waitset_attach(waitset, dds_create_readcondition(reader, DDS_ANY_STATE), 0);
  readers[reader_count].reader = reader;
  readers[reader_count++].waitset = waitset;
  return reader;
}

dds_entity_t kf_dds_writer(const dds_topic_descriptor_t *type, const char *topic) {
  dds_qos_t *qos = dds_create_qos();
  dds_qset_reliability(qos, DDS_RELIABILITY_RELIABLE, 0); /* never blocks */
  const dds_entity_t writer = dds_create_writer(
      participant, dds_create_topic(participant, type, topic, NULL, NULL), qos, NULL);
  dds_delete_qos(qos);
  return writer;
}

const dds_builtintopic_endpoint_t *kf_dds_next_writer(void) {
  if (!publications)
    publications = dds_create_reader(participant, DDS_BUILTIN_TOPIC_DCPSPUBLICATION, NULL, NULL);
  dds_sample_info_t info;
  do {
    if (publication) dds_return_loan(publications, &publication, 1);
    publication = NULL;
    if (dds_take(publications, &publication, &info, 1, 1) <= 0) return publication = NULL;
  } while (!info.valid_data);
  return publication;
}

int kf_dds_meets(dds_entity_t entity, double patience) {
  for (int waited = 0;; waited++) {
    /* Of the two, the one that does not fit the entity is an error, which is negative. */
    if (dds_get_matched_publications(entity, NULL, 0) > 0) return 1;
    if (dds_get_matched_subscriptions(entity, NULL, 0) > 0) return 1;
    if (waited >= 1000 * patience) return 0;
    dds_sleepfor(DDS_MSECS(1));
  }
}

int kf_dds_take(dds_entity_t reader, void *sample, double patience) {
  dds_entity_t waitset = 0;
  for (int i = 0; i < reader_count; i++)
    if (readers[i].reader == reader) waitset = readers[i].waitset;
  for (;;) {
    dds_sample_info_t info;
    const int taken = dds_take(reader, &sample, &info, 1, 1);
    if (taken > 0 && info.valid_data) return 1;
    if (taken > 0) continue; /* the news that a writer has gone */
    if (taken < 0 || patience <= 0) return 0;
    if (dds_waitset_wait(waitset, NULL, 0, (dds_duration_t)(1e9 * patience)) <= 0) return 0;
  }
}
