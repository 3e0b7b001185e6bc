package org.mcvideo.server.participating;

import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Deadline;
import org.mcvideo.server.core.Position;
import org.mcvideo.server.store.Rows;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.xml.body.Location;
import org.mcvideo.xml.body.LocationReport;
import org.slf4j.LoggerFactory;

/** Each user's last location report, until it is too old to be of use. */
final class Locations {
  private record Report(Location point, Position position) {}

  private final Map<String, Report> last = new HashMap<>();
  private final Context context;

  Locations(Context context) {
    this.context = context;
    context
        .store()
        .follow(
            Rows.Position.class,
            (key, row) ->
                row.ifPresent(
                    shared -> {
                      Instant now = context.loop().now();
                      Position position = Position.decode(shared.report(), now, now);
                      pointIn(context.report(position))
                          .ifPresent(
                              point -> last.put(shared.userId(), new Report(point, position)));
                    }));
  }

  private static Optional<Location> pointIn(Body body) {
    return body.get(Bodies.LOCATION).flatMap(LocationReport::location);
  }

  /**
   * Keeps a report that has a coordinate. Throws {@link MalformedException} if it cannot be read.
   */
  void remember(String user, Body from) {
    pointIn(from)
        .ifPresent(
            point -> {
              var position = new Position(Bodies.copy(from, Bodies.LOCATION), context.loop().now());
              last.put(user, new Report(point, position));
              if (context.nodes().isCluster()) {
                context.store().put(new Rows.Position(user, position.withTime().encode()));
              }
            });
  }

  /**
   * Keeps a call's or alert's report, or adds the last one if {@code wanted}. A report that cannot
   * be read is passed on as it is: it must not cost anyone their emergency call.
   */
  Body accompany(String user, Body body, boolean wanted) {
    try {
      remember(user, body);
    } catch (MalformedException e) {
      LoggerFactory.getLogger(Locations.class)
          .info("unreadable location from {}: {}", user, e.getMessage());
    }
    return wanted && !body.has(Bodies.LOCATION)
        ? current(user).map(known -> body.plus(recall(known.position()))).orElse(body)
        : body;
  }

  /** A report that is added to a later request must not look as new as that request. */
  private Body recall(Position position) {
    return context.report(
        context.loop().now().isBefore(position.time().plusSeconds(1))
            ? position
            : position.withTime());
  }

  Optional<Location> of(String user) {
    return current(user).map(Report::point);
  }

  private Optional<Report> current(String user) {
    Report known = last.get(user);
    if (known != null
        && known.position().hasExpired(context.loop().now(), context.timeouts().position())) {
      last.remove(user);
      context.expired(Deadline.POSITION, "", user, "");
      return Optional.empty();
    }
    return Optional.ofNullable(known);
  }
}
