package org.mcvideo.media.call;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.mcvideo.media.control.Field;
import org.mcvideo.media.control.FieldId;

/** The active Transmission request queue: by precedence, then priority, then arrival. */
final class RequestQueue {
  private static final int UNDISCLOSED = 255;
  private static final int NOT_QUEUED = 254;

  /** {@code first} marks the request of an upgrade, which goes before its equals (6.3.4.4.12). */
  record Request(Participant from, int priority, boolean first) {}

  private static final Comparator<Request> BEST_FIRST =
      Comparator.<Request>comparingInt(request -> request.from().precedence())
          .thenComparing(request -> request.first() && request.from().urgency != Urgency.NORMAL)
          .thenComparingInt(Request::priority)
          .reversed();

  private final List<Request> requests = new ArrayList<>();

  /** A repeated request keeps its place; one with another priority takes a new place. */
  void add(Request request) {
    Optional<Request> earlier = find(request.from());
    if (earlier.isEmpty()
        || request.first()
        || (!earlier.get().first() && earlier.get().priority() != request.priority())) {
      remove(request.from());
      requests.add(request);
    }
  }

  boolean remove(Participant participant) {
    return requests.removeIf(request -> request.from() == participant);
  }

  Optional<Request> find(Participant participant) {
    return requests.stream().filter(request -> request.from() == participant).findFirst();
  }

  int size() {
    return requests.size();
  }

  Stream<Participant> participants() {
    return requests.stream().map(Request::from);
  }

  /** Sorted now, because a user's precedence changes with the state of the call. */
  List<Request> inOrder() {
    return requests.stream().sorted(BEST_FIRST).toList();
  }

  static Field undisclosed() {
    return Field.of(FieldId.QUEUE_INFO, UNDISCLOSED, 0);
  }

  Field info(Participant participant) {
    return find(participant)
        .map(
            request -> {
              int position = inOrder().indexOf(request) + 1;
              return Field.of(
                  FieldId.QUEUE_INFO,
                  position < NOT_QUEUED ? position : UNDISCLOSED,
                  request.priority());
            })
        .orElseGet(() -> Field.of(FieldId.QUEUE_INFO, NOT_QUEUED, 0));
  }
}
