package org.mcvideo.server.controlling;

import static java.util.Objects.requireNonNull;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.runtime.Printable;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Logs;
import org.mcvideo.server.core.Position;
import org.mcvideo.server.store.Rows;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.config.UserProfile;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A group's outstanding emergency alerts, by user. */
final class Alerts {
  private static final Logger LOG = LoggerFactory.getLogger(Alerts.class);

  private record Standing(Rows.Alert row, Change raising, Source source) {}

  private final Context context;
  private final HostedGroup group;
  private final Map<String, Standing> byUser = new LinkedHashMap<>();

  Alerts(Context context, HostedGroup group) {
    this.context = context;
    this.group = group;
  }

  boolean has(String user) {
    return byUser.containsKey(user);
  }

  List<Rows.Alert> all() {
    return byUser.values().stream().map(Standing::row).toList();
  }

  /** The change that raised a user's alert, or else one that cancels it. */
  Change stateOf(String user) {
    return Optional.ofNullable(byUser.get(user))
        .map(Standing::raising)
        .orElseGet(() -> Change.cancellingAlert(user));
  }

  Optional<Source> sourceOf(String user) {
    return Optional.ofNullable(byUser.get(user)).map(Standing::source);
  }

  List<String> ownersFrom(Predicate<Source> sources) {
    return byUser.values().stream()
        .filter(alert -> sources.test(alert.source()))
        .map(alert -> alert.row().userId())
        .toList();
  }

  /** The indications of an alert by one of our members (TS 24.281 6.3.3.1.11). */
  McvideoInfo indications(String user) {
    McvideoInfo info = McvideoInfo.EMPTY.with(Param.ALERT_IND, true);
    return context
        .config()
        .user(user)
        .map(UserProfile::organisation)
        .filter(name -> !name.isEmpty())
        .map(name -> info.with(Param.MC_ORG, name))
        .orElse(info);
  }

  void restore(Rows.Alert row) {
    Change raising =
        has(row.userId())
            ? stateOf(row.userId())
            : Change.raising(
                row.userId(), Urgency.NORMAL, indications(row.userId()), Position.NONE);
    byUser.put(
        row.userId(), new Standing(row, raising, sourceOf(row.userId()).orElse(Source.MEMBER)));
  }

  /** Drops it without a record, for when it is another node's to cancel. */
  void forget(String user) {
    byUser.remove(user);
  }

  void raise(Change change, Source source) {
    String user = change.user();
    Logs.about(LOG.atWarn(), "", user, group.id())
        .log("emergency alert on {} from {}", group.id(), Printable.of(user));
    context.store().audit(user, "alert raised", group.id(), "");
    Standing before = byUser.get(user);
    Rows.Alert row =
        before != null
            ? before.row()
            : new Rows.Alert(group.id(), user, group.undefinedMembers(), context.loop().now());
    boolean stored = before != null && !before.source().onLoan();
    byUser.put(
        user,
        new Standing(
            row,
            change.alertOnly(),
            stored && source.onLoan() ? requireNonNull(before).source() : source));
    if (!stored && !source.onLoan()) {
      context.store().put(row);
    }
  }

  /** Returns whether there was one. */
  boolean cancel(String owner, String by) {
    boolean stood = byUser.remove(owner) != null;
    if (stood) {
      Logs.about(LOG.atWarn(), "", owner, group.id())
          .log(
              "emergency alert on {} from {} cancelled by {}",
              group.id(),
              Printable.of(owner),
              by.isEmpty() ? "the server" : Printable.of(by));
      context.store().remove(Rows.Alert.class, group.id(), owner);
      context.store().audit(by, "alert cancelled", group.id(), owner);
    }
    return stood;
  }
}
