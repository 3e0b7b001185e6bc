package org.mcvideo.server.controlling;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Deadline;
import org.mcvideo.server.core.Destination;
import org.mcvideo.server.core.Position;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The controlling function's MESSAGE requests about one group. They never wait for each other, so
 * one may be lost or overtaken. One that fails is sent again, and one that was outdated by the time
 * of its answer is followed by the present state.
 */
final class Messages {
  private static final Logger LOG = LoggerFactory.getLogger(Messages.class);
  private static final Duration RETRY = Duration.ofSeconds(2);

  /** A user, or the controlling function of another group of a regrouping. */
  record Recipient(String id, boolean isGroup) {
    static Recipient user(String id) {
      return new Recipient(id, false);
    }

    static Recipient group(String id) {
      return new Recipient(id, true);
    }
  }

  /** {@code says} is what {@code info} states of the group. */
  private record Message(
      Recipient to, McvideoInfo info, Change says, long firstSent, Runnable onDelivered) {
    boolean raisesAlertInGroup() {
      return to.isGroup() && says.raisesAlert();
    }
  }

  private final Context context;
  private final HostedGroup group;
  private final Map<Object, Timer> pending = new HashMap<>();

  /** The level that a MESSAGE has told each user of, until they are told that it has ended. */
  private final Map<String, Urgency> announced = new HashMap<>();

  /** Our unanswered MESSAGE requests that raise an alert in another group. */
  private final List<Message> raisingAlerts = new ArrayList<>(0);

  Messages(Context context, HostedGroup group) {
    this.context = context;
    this.group = group;
  }

  /** TS 24.281 6.3.3.1.10: once to each other affiliated user who has such a device. */
  void notifyOthers(Change change, McvideoInfo indications, Predicate<HostedGroup.Device> devices) {
    McvideoInfo info =
        change.user().isEmpty()
            ? indications
            : indications.with(Param.CALLING_USER_ID, change.user());
    group.affiliated().stream()
        .filter(devices)
        .map(HostedGroup.Device::user)
        .distinct()
        .filter(user -> !user.equals(change.user()))
        .forEach(user -> send(Recipient.user(user), info, change, () -> {}));
  }

  void notifyOthers(Change change) {
    notifyOthers(change, change.info(group.type), device -> true);
  }

  /** 6.3.3.1.19. */
  void receipt(CallRequest request, McvideoInfo indications) {
    McvideoInfo info = indications.with(request.info().only(Param.CLIENT_ID));
    send(
        Recipient.user(request.user()),
        info,
        Change.in(info, group.type, request.user(), Position.NONE),
        () -> {});
  }

  void tell(Recipient to, Change change) {
    tell(to, change, () -> {});
  }

  void tell(Recipient to, Change change, Runnable onDelivered) {
    send(to, change.info(group.type), change, onDelivered);
  }

  Urgency announcedTo(String user) {
    return announced.getOrDefault(user, Urgency.NORMAL);
  }

  /** A refusal has told the user this level, whose end must then be told too. */
  void onStated(String user, Urgency level) {
    announced.put(user, level);
  }

  /** A dialog has told the user this level, and the end of any other. */
  void onTold(String user, Urgency level) {
    announced.computeIfPresent(user, (key, before) -> before == level ? before : null);
  }

  /**
   * Where our alert and another group's cancellation cross, the alert stands: that group corrects
   * its message, and we do not. If both did, they would swap states for ever.
   */
  void onAlertCancelledBy(String otherGroup, String owner) {
    raisingAlerts.removeIf(
        message ->
            message.to().id().equals(otherGroup) && message.says().alertOwner().equals(owner));
  }

  void tellIfTrue(Recipient to, Change change) {
    retry(new Message(to, change.info(group.type), change, context.loop().nanos(), () -> {}));
  }

  /** Tells the present state of whatever an earlier message said that is no longer so. */
  void correct(Recipient to, Change said) {
    if (isLevelOutdated(said)) {
      Change now = group.priority.notice().cause();
      tell(to, new Change(now.user(), now.raised(), said.raised(), now.alert(), now.position()));
    }
    if (isAlertOutdated(said)) {
      tell(to, group.priority.alerts.stateOf(said.alertOwner()));
    }
  }

  /** The same, once a message whose fate we will not learn has had time to arrive. */
  void correctLater(Recipient to, Change said) {
    if (!said.isEmpty()) {
      later(context.timeouts().answer(), () -> correct(to, said));
    }
  }

  private boolean isLevelOutdated(Change said) {
    Urgency level = group.priority.level();
    return said.raises() ? said.raised() != level : said.cancels() && said.cancelled() == level;
  }

  private boolean isAlertOutdated(Change said) {
    return said.hasAlert() && said.raisesAlert() != group.priority.alerts.has(said.alertOwner());
  }

  private void send(Recipient to, McvideoInfo info, Change says, Runnable onDelivered) {
    if (!to.isGroup() && (says.raises() || says.cancels())) {
      announced.compute(
          to.id(),
          (user, before) ->
              says.raises() ? says.raised() : before == says.cancelled() ? null : before);
    }
    send(new Message(to, info, says, context.loop().nanos(), onDelivered));
  }

  private void send(Message message) {
    String id = message.to().id();
    McvideoInfo info =
        message.info().with(Param.REQUEST_URI, id).with(Param.CALLING_GROUP_ID, group.id());
    Optional<Destination> function =
        message.to().isGroup()
            ? context.routing().controlling(id)
            : context.routing().terminating(id, info.get(Param.CLIENT_ID));
    if (function.isPresent() && message.raisesAlertInGroup()) {
      raisingAlerts.add(message);
    }
    function.ifPresent(
        to ->
            context
                .agent()
                .send(
                    context
                        .request("MESSAGE", context.identities().controlling(), to.uri())
                        .plus(Mcvideo.ACCEPT_CONTACT)
                        .withBody(
                            Body.EMPTY
                                .with(Bodies.INFO, info)
                                .plus(context.report(message.says().position()))),
                    to.hop(),
                    response -> onResponse(message, response)));
  }

  private void onResponse(Message message, SipResponse response) {
    boolean crossed = message.raisesAlertInGroup() && !raisingAlerts.remove(message);
    if (response.isSuccess()) {
      message.onDelivered().run();
      correct(message.to(), crossed ? message.says().withoutAlert() : message.says());
      return;
    }
    String id = message.to().id();
    LOG.warn("a notification about {} did not reach {}: {}", group.id(), id, response);
    int status = response.status();
    if (status != 408 && status != 480 && status != 486 && status / 100 != 5) {
      return;
    }
    long age = context.loop().nanos() - message.firstSent();
    if (age < context.timeouts().notification().toNanos()) {
      later(RETRY.plusNanos(age / 4), () -> retry(message));
    } else {
      context.expired(
          Deadline.NOTIFICATION,
          group.call == null ? "" : group.call.recorder.record().id(),
          id,
          group.id());
    }
  }

  /** What has become untrue is left out: the message that changed it has its own retries. */
  private void retry(Message message) {
    Change said = message.says();
    if (!message.to().isGroup() && !group.isAffiliated(message.to().id(), Optional.empty())) {
      return;
    }
    if (!isLevelOutdated(said) && !isAlertOutdated(said)) {
      send(message);
      return;
    }
    Change rest = isLevelOutdated(said) ? said.alertOnly() : said;
    rest = isAlertOutdated(said) ? rest.withoutAlert() : rest;
    if (!rest.isEmpty()) {
      send(new Message(message.to(), rest.info(group.type), rest, message.firstSent(), () -> {}));
    }
  }

  private void later(Duration delay, Runnable action) {
    var key = new Object();
    Timer timer =
        context
            .loop()
            .timer(
                () -> {
                  pending.remove(key);
                  action.run();
                });
    pending.put(key, timer);
    timer.start(delay);
  }

  void stop() {
    pending.values().forEach(Timer::stop);
    pending.clear();
  }
}
