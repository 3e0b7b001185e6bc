package org.mcvideo.server.controlling;

import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.runtime.Printable;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Logs;
import org.mcvideo.server.core.Names;
import org.mcvideo.server.core.Position;
import org.mcvideo.server.store.Rows;
import org.mcvideo.xml.body.McvideoInfo;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A group's in-progress emergency and imminent peril states and its alerts, for every type of call.
 * Every change passes through {@link #carryOut}, which tells the members and the other groups of a
 * regrouping.
 */
final class PriorityControl {
  private static final Logger LOG = LoggerFactory.getLogger(PriorityControl.class);

  final Alerts alerts;

  private final Context context;
  private final HostedGroup group;
  private final Timer tng2;

  /** The users who have raised the present level. */
  private final Map<String, Source> initiators = new LinkedHashMap<>();

  /** Set while an operator's cancellation is carried out; members are told no name for it. */
  private String operator = "";

  private Instant raisedAt = Instant.EPOCH;
  private @Nullable Instant expiresAt;
  private Notice notice = Notice.NORMAL;

  /** The level that the present one replaced. */
  private Urgency previous = Urgency.NORMAL;

  PriorityControl(Context context, HostedGroup group) {
    this.context = context;
    this.group = group;
    alerts = new Alerts(context, group);
    tng2 = context.loop().timer(this::onTng2);
  }

  /**
   * 6.3.3.1.15. Every node of a cluster has the timer, and the one that controls the group acts on
   * it.
   */
  private void onTng2() {
    if (context.nodes().controls(group.id())) {
      cancelState("");
    } else {
      tng2.start(Duration.ofSeconds(1));
    }
  }

  Urgency level() {
    return notice.level();
  }

  Urgency previous() {
    return previous;
  }

  Notice notice() {
    return notice;
  }

  boolean isInitiator(String user) {
    return initiators.containsKey(user);
  }

  /**
   * Everything that stands and came from these sources, as the changes that would bring it about.
   */
  List<Change> standing(Predicate<Source> sources) {
    List<Change> changes = new ArrayList<>();
    List<String> owners = new ArrayList<>(alerts.ownersFrom(sources));
    initiators.forEach(
        (user, source) -> {
          if (sources.test(source)) {
            Change raising = raisingBy(user);
            changes.add(raising);
            owners.removeIf(owner -> raising.hasAlert() && owner.equals(user));
          }
        });
    owners.forEach(owner -> changes.add(alerts.stateOf(owner)));
    return changes;
  }

  private Change raisingBy(String user) {
    if (user.equals(notice.user())) {
      return notice.cause();
    }
    Change alert = alerts.stateOf(user);
    return level() == Urgency.EMERGENCY && alert.raisesAlert()
        ? Change.raising(user, level(), alert.alert(), alert.position())
        : Change.raising(user, level(), McvideoInfo.EMPTY, Position.NONE);
  }

  /**
   * @param from the leg that brought the change, which is not told of it
   */
  void carryOut(Change asked, Source source, @Nullable CallLeg from) {
    Change change = applyAlert(asked, source);
    if (change.cancels() && change.cancelled() == level()) {
      lower(
          Change.cancelling(
              change.user(), level(), change.cancelsAlert() ? change.alert() : McvideoInfo.EMPTY),
          source,
          from);
      change = change.cancelsAlert() ? change.withoutAlert() : change;
    }
    Change raising =
        Change.raising(change.user(), change.raised(), change.alert(), change.position());
    if (change.raised().isAbove(level())) {
      raise(raising, source, from);
    } else if (change.raises() && change.raised() == level() && isNews(change, source)) {
      raiseAgain(raising, source, from);
    } else if (change.hasAlert()) {
      group.messages.notifyOthers(change.alertOnly());
      group.partners.tell(change.alertOnly(), source);
    }
  }

  /** Another group may pass back what it learnt from us, or from a third. */
  private boolean isNews(Change change, Source source) {
    return source.isMember()
        || change.hasAlert()
        || initiators.getOrDefault(change.user(), source).equals(source);
  }

  /** Returns the change without its alert if that changes nothing. */
  private Change applyAlert(Change change, Source source) {
    String owner = change.alertOwner();
    Optional<Source> before = alerts.sourceOf(owner);
    if (change.raisesAlert()
        && (source.isMember()
            || before.map(known -> known.group().equals(source.group())).orElse(true))) {
      alerts.raise(change, source);
    } else if (change.cancelsAlert() && alerts.cancel(owner, actor(change))) {
      before.ifPresent(group.partners::onAlertCancelled);
    } else {
      return change.hasAlert() ? change.withoutAlert() : change;
    }
    if (notice.cause().hasAlert() && notice.cause().alertOwner().equals(owner)) {
      notice =
          new Notice(
              notice.serial(),
              change.raisesAlert() && notice.cause().raisesAlert()
                  ? Change.raising(owner, level(), change.alert(), change.position())
                  : notice.cause().withoutAlert());
      save();
    }
    return change;
  }

  private String actor(Change change) {
    return change.user().isEmpty() ? operator : change.user();
  }

  private void raise(Change change, Source source, @Nullable CallLeg from) {
    initiators.clear();
    initiators.put(change.user(), source);
    raisedAt = context.loop().now();
    Optional<Duration> limit =
        group
            .document
            .timing()
            .emergencyLimit()
            .or(context.config().service()::emergencyLimit)
            .filter(time -> change.raised() == Urgency.EMERGENCY);
    expiresAt = limit.map(raisedAt::plus).orElse(null);
    limit.ifPresent(tng2::start);
    enter(change, source, from);
    tellAbsentAuthor(change, source);
  }

  /** Another group's change may name a member of ours, who cannot know that it holds here too. */
  private void tellAbsentAuthor(Change change, Source source) {
    String user = change.user();
    if (!source.isMember()
        && group.isAffiliated(user, Optional.empty())
        && (group.call == null || group.devices(user).noneMatch(group.call::hasLeg))) {
      group.messages.tell(Messages.Recipient.user(user), change);
    }
  }

  /** 9.2.2.4.1.1 steps 13b and 14b, and 9.2.2.4.1.2 step 4b. */
  private void raiseAgain(Change change, Source source, @Nullable CallLeg from) {
    initiators.merge(change.user(), source, (old, unused) -> source.isMember() ? source : old);
    Logs.about(LOG.atWarn(), from == null ? "" : from.session().callId(), change.user(), group.id())
        .log("{} on {}: also raised by {}", level(), group.id(), Printable.of(change.user()));
    context.store().audit(change.user(), Names.of(level()) + " raised", group.id(), "");
    if (change.user().equals(notice.user()) && (change.hasAlert() || !notice.cause().hasAlert())) {
      notice = new Notice(notice.serial(), change);
    }
    save();
    group.messages.notifyOthers(change);
    group.partners.tell(change, source);
    if (group.call != null && group.call.hasStarted()) {
      group.call.trunks.connect();
    }
  }

  private void lower(Change change, Source source, @Nullable CallLeg from) {
    tng2.stop();
    initiators.clear();
    enter(change, source, from);
    GroupCall call = group.call;
    group.messages.notifyOthers(
        change, change.info(group.type), device -> call == null || !call.hasJoined(device));
    tellAbsentAuthor(change, source);
  }

  private void enter(Change change, Source source, @Nullable CallLeg from) {
    previous = level();
    notice = notice.next(change);
    save();
    String actor = actor(change);
    context
        .store()
        .audit(
            actor,
            level() == Urgency.NORMAL
                ? Names.of(previous) + " ended"
                : Names.of(level()) + " raised",
            group.id(),
            "");
    Logs.about(LOG.atWarn(), from == null ? "" : from.session().callId(), actor, group.id())
        .log(
            "group {} is now {} (by {})",
            group.id(),
            level(),
            actor.isEmpty() ? "the server" : Printable.of(actor));
    group.partners.tell(change, source);
    if (group.call != null) {
      group.call.onPriorityChanged(from);
    }
  }

  /** Ends the part that another group has in the present level. The level ends if that was all. */
  void withdrawState(String otherGroup, String by) {
    if (!initiators.values().removeIf(source -> source.group().equals(otherGroup))) {
      return;
    }
    if (initiators.isEmpty()) {
      lower(Change.cancelling(by, level(), McvideoInfo.EMPTY), Source.trunk(otherGroup), null);
    } else {
      keepOnly(Set.copyOf(initiators.keySet()));
    }
  }

  /** The level stands for these of its initiators alone. */
  void keepOnly(Set<String> users) {
    if (users.stream().anyMatch(initiators::containsKey)) {
      initiators.keySet().retainAll(users);
      if (!isInitiator(notice.user())) {
        notice = new Notice(notice.serial(), raisingBy(initiators.keySet().iterator().next()));
      }
      save();
    }
  }

  /** What came from a temporary group leaves with it. */
  void onTemporaryGroupLeft(String id) {
    withdrawState(id, "");
    withdrawAlerts(Source.trunk(id)::equals, id);
  }

  /** Members are told, and no other group: the alert still stands where it was raised. */
  private void withdrawAlerts(Predicate<Source> sources, String otherGroup) {
    for (String owner : alerts.ownersFrom(sources)) {
      Change change = applyAlert(Change.cancellingAlert(owner), Source.trunk(otherGroup));
      group.messages.notifyOthers(change);
    }
  }

  void cancelState(String by) {
    operator = by;
    carryOut(Change.cancelling("", level(), McvideoInfo.EMPTY), Source.MEMBER, null);
    operator = "";
  }

  /** Returns whether there was such an alert. */
  boolean cancelAlert(String owner, String by) {
    boolean stood = alerts.has(owner);
    operator = by;
    carryOut(Change.cancellingAlert(owner), Source.MEMBER, null);
    operator = "";
    return stood;
  }

  void cancelAll(String by) {
    alerts.all().forEach(alert -> cancelAlert(alert.userId(), by));
    cancelState(by);
  }

  /** Tells members of a priority call whom an INVITE cannot reach now. */
  void notifyOnly(Predicate<HostedGroup.Device> devices) {
    Change cause = notice.cause();
    group.messages.notifyOthers(cause, notice.announcement(group.type, previous), devices);
  }

  /** Announces an alert again, unless the INVITEs of a priority call carry it. */
  void repeatAlert(String owner) {
    if (group.call == null || !notice.cause().raisesAlert() || !notice.user().equals(owner)) {
      group.messages.notifyOthers(alerts.stateOf(owner));
      group.partners.tell(alerts.stateOf(owner), Source.MEMBER);
    }
  }

  /** Tells a user who has affiliated, or is back, what stands and no INVITE will tell them. */
  void brief(String user) {
    boolean invited = group.call != null && group.call.invitations.wereJustSentTo(user);
    for (Change change : standing(source -> true)) {
      if (!invited || !change.raises() || !change.user().equals(notice.user())) {
        group.messages.tell(Messages.Recipient.user(user), change);
      }
    }
  }

  /**
   * A defined group's emergency stands until it is cancelled. Imminent peril has no timer to end
   * it, so it ends with the call, as does all that the other groups of a regrouping brought.
   */
  void onCallEnded() {
    if (!group.type.isDefinedGroup()) {
      if (level() != Urgency.NORMAL) {
        tng2.stop();
        initiators.clear();
        enter(Change.cancelling("", level(), McvideoInfo.EMPTY), Source.MEMBER, null);
      }
      return;
    }
    if (group.document.isTemporary() || level() == Urgency.IMMINENT_PERIL) {
      cancelState("");
    }
    List.copyOf(initiators.values()).stream()
        .filter(Source::onLoan)
        .forEach(source -> withdrawState(source.group(), ""));
    withdrawAlerts(Source::onLoan, "");
  }

  /**
   * The call goes on at another node, or after a restart, and its trunks will bring these again.
   */
  void forgetLoans() {
    alerts.ownersFrom(Source::onLoan).forEach(alerts::forget);
    if (initiators.values().stream().anyMatch(Source::onLoan)) {
      adopt(row());
    }
  }

  void save() {
    row()
        .ifPresentOrElse(
            context.store()::put,
            () -> context.store().remove(Rows.GroupPriority.class, group.id()));
  }

  /**
   * A constituent's row has only what its own members raised. A protected private call has none:
   * only its caller can give it a key, and it must not resume in the clear.
   */
  Optional<Rows.GroupPriority> row() {
    List<String> own =
        initiators.entrySet().stream()
            .filter(entry -> group.document.isTemporary() || !entry.getValue().onLoan())
            .map(Map.Entry::getKey)
            .toList();
    if (own.isEmpty()
        || (group.type == SessionType.PRIVATE
            && group.call != null
            && group.call.policy.media().srtp())) {
      return Optional.empty();
    }
    Change cause = raisingBy(own.contains(notice.user()) ? notice.user() : own.get(0));
    return Optional.of(
        new Rows.GroupPriority(
            group.id(),
            group.type.toString(),
            group.undefinedMembers(),
            level().name(),
            cause.user(),
            own,
            cause.raisesAlert(),
            cause.position().encode(),
            raisedAt,
            expiresAt));
  }

  /** Takes the state that another node has written, and tells a call here of a change. */
  void adopt(Optional<Rows.GroupPriority> row) {
    Urgency before = level();
    long serial = notice.serial();
    tng2.stop();
    initiators.clear();
    notice = notice.next(Change.cancelling("", before, McvideoInfo.EMPTY));
    row.ifPresent(this::restore);
    if (level() == before) {
      notice = new Notice(serial, notice.cause());
      return;
    }
    previous = before;
    if (group.call != null) {
      group.call.onPriorityChanged(null);
    }
  }

  /** TNG2 goes on with the time that it had left. */
  void restore(Rows.GroupPriority row) {
    Instant now = context.loop().now();
    notice =
        notice.next(
            Change.raising(
                row.raisedBy(),
                Urgency.valueOf(row.priority()),
                row.withAlert() ? alerts.indications(row.raisedBy()) : McvideoInfo.EMPTY,
                Position.decode(row.location(), row.raisedAt(), now)));
    initiators.put(row.raisedBy(), Source.MEMBER);
    row.initiators().forEach(user -> initiators.put(user, Source.MEMBER));
    raisedAt = row.raisedAt();
    expiresAt = row.expiresAt();
    if (expiresAt != null) {
      tng2.start(Duration.between(now, expiresAt));
    }
  }

  void stop() {
    tng2.stop();
  }
}
