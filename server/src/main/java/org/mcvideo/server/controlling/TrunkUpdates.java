package org.mcvideo.server.controlling;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.mcvideo.media.call.Urgency;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Deadline;
import org.mcvideo.server.core.Position;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/**
 * The other group of a regrouping is told every change, in order, since it must tell its own
 * members of each. The dialog lets one re-INVITE through at a time. Where a raising and a
 * cancellation cross, the raising stands on both sides.
 */
final class TrunkUpdates extends PriorityUpdates {
  private static final int MAX_PENDING = 1024;

  private final Deque<Change> pending = new ArrayDeque<>();
  private final Timer unaccepted;

  /** The other end's level after all that it has been told, and after all that it has accepted. */
  private Urgency told = Urgency.NORMAL;

  private Urgency accepted = Urgency.NORMAL;

  /** The last state that was raised after the dialog had begun. */
  private Optional<Change> latestRaising = Optional.empty();

  TrunkUpdates(Context context, GroupCall call, CallLeg leg) {
    super(context, call, leg);
    unaccepted =
        context
            .loop()
            .timer(
                () -> {
                  leg.media.leg().keepApart(true);
                  context.expired(
                      Deadline.SILENT_PARTNER, leg.session().callId(), leg.user, call.group.id());
                });
  }

  private Source source() {
    return Source.trunk(leg.user);
  }

  @Override
  void onInviting() {
    greet(call.priority().notice().cause());
  }

  /** Queues all that stands, but for what the first exchange of the dialog carries. */
  private void greet(Change... carried) {
    told = call.priority().level();
    accepted = told;
    pending.clear();
    // A constituent that we call in may have lost its own state in a restart.
    boolean all = leg.role == CallLeg.Role.CONSTITUENT_GROUP && leg.wasInvited();
    call.priority().standing(source -> all || !source.group().equals(leg.user)).stream()
        .filter(change -> Stream.of(carried).noneMatch(change::repeats))
        .forEach(pending::add);
  }

  @Override
  Body answer(McvideoInfo identification, CallRequest request) {
    Notice notice = call.priority().notice();
    if (!notice.level().isAbove(request.urgency())) {
      greet();
      return Body.EMPTY.with(
          Bodies.INFO, identification.with(notice.indications(call.group.type, Urgency.NORMAL)));
    }
    greet(notice.cause());
    return Body.EMPTY
        .with(
            Bodies.INFO,
            identification.with(notice.signedAnnouncement(call.group.type, request.urgency())))
        .plus(context.report(notice.cause().position()));
  }

  /** A state that is no higher than the one in our INVITE may be its echo. */
  @Override
  void onAnswered(SipResponse response) {
    Change theirs =
        read(
            Bodies.lenient(response, Bodies.INFO).map(context::respelt).orElse(McvideoInfo.EMPTY),
            Bodies.copy(response.body(), Bodies.LOCATION));
    if (theirs.raised().isAbove(told)) {
      receive(theirs);
    }
    superviseAcceptance();
  }

  /** An INVITE or re-INVITE. The other function has authorised its own users' requests. */
  void onRequest(CallRequest request) {
    Change theirs = read(request.info(), request.location());
    if (!isRepetition(theirs, request.request())) {
      receive(theirs);
    }
  }

  /** A constituent's INVITE has the group as its calling user (6.3.4.1.4), and the raiser apart. */
  private Change read(McvideoInfo info, Body location) {
    String caller = Bodies.identity(info, Param.CALLING_USER_ID).orElse("");
    boolean raises =
        info.isTrue(Param.EMERGENCY_IND)
            || info.isTrue(Param.IMMINENTPERIL_IND)
            || info.isTrue(Param.ALERT_IND);
    String user =
        raises && (caller.isEmpty() || caller.equals(leg.user))
            ? Bodies.identity(info, Param.ORIGINATED_BY).orElse(leg.user)
            : caller;
    return Change.in(info, call.group.type, user, new Position(location, context.loop().now()));
  }

  private void receive(Change theirs) {
    told = theirs.appliedTo(told);
    accepted = told;
    Change change = theirs;
    Set<String> raisers =
        pending.stream()
            .filter(ours -> ours.raises() && ours.raised() == theirs.cancelled())
            .map(Change::user)
            .collect(Collectors.toSet());
    if (!raisers.isEmpty()) {
      call.priority().keepOnly(raisers);
      change = Change.raising(theirs.user(), theirs.raised(), theirs.alert(), theirs.position());
    }
    if (theirs.cancelsAlert()
        && pending.stream()
            .anyMatch(ours -> ours.raisesAlert() && ours.user().equals(theirs.alertOwner()))) {
      change = change.withoutAlert();
    }
    List<Change> left =
        pending.stream()
            .map(ours -> outdatedBy(theirs, ours))
            .filter(ours -> !ours.isEmpty())
            .toList();
    pending.clear();
    pending.addAll(left);
    call.priority().carryOut(change, source(), leg);
    superviseAcceptance();
  }

  private static Change outdatedBy(Change theirs, Change ours) {
    Change left =
        theirs.raises()
                && (ours.cancelled() == theirs.raised()
                    || (ours.raises() && theirs.raised().isAbove(ours.raised())))
            ? ours.alertOnly()
            : ours;
    return theirs.raisesAlert() && left.cancelsAlert() && left.alertOwner().equals(theirs.user())
        ? left.withoutAlert()
        : left;
  }

  @Override
  void onChange(Change change) {
    latestRaising = change.raises() ? Optional.of(change) : latestRaising;
    if (pending.size() < MAX_PENDING) {
      pending.add(change);
    } else {
      call.group.messages.tell(Messages.Recipient.group(leg.user), change);
    }
    sendNext();
  }

  @Override
  void sendNext() {
    super.sendNext();
    superviseAcceptance();
  }

  @Override
  Optional<Update> next() {
    Change now = call.priority().notice().cause();
    if (pending.isEmpty() && told != now.raised()) {
      pending.add(
          new Change(
              now.user(),
              now.raised(),
              told.isAbove(now.raised()) ? told : Urgency.NORMAL,
              McvideoInfo.EMPTY,
              Position.NONE));
    }
    return Optional.ofNullable(pending.peek())
        .map(
            change -> {
              McvideoInfo info = change.info(call.group.type);
              if (change.raised() == Urgency.EMERGENCY) {
                info = info.with(Param.ALERT_IND, change.raisesAlert());
                info =
                    told == Urgency.IMMINENT_PERIL
                        ? info.with(Param.IMMINENTPERIL_IND, false)
                        : info;
              }
              // Its own charging identity tells it from a session refresh with the same body.
              return new Update(
                  info,
                  change.position(),
                  change.appliedTo(told),
                  Headers.NONE.plus("P-Charging-Vector", context.chargingVector()),
                  response -> onSettled(change, response));
            });
  }

  private void onSettled(Change change, SipResponse response) {
    pending.remove(change);
    told = change.appliedTo(told);
    Runnable onAccepted =
        () -> {
          accepted = told;
          superviseAcceptance();
        };
    if (response.isSuccess()) {
      onAccepted.run();
    } else {
      accepted = accepted.isAbove(told) ? told : accepted;
      call.group.messages.tell(Messages.Recipient.group(leg.user), change, onAccepted);
    }
  }

  /** A controlling function that does not know of our emergency would queue it like any request. */
  private void superviseAcceptance() {
    if (leg.role != CallLeg.Role.TEMPORARY_GROUP || !leg.hasJoined()) {
      return;
    }
    if (!call.priority().level().isAbove(accepted)) {
      unaccepted.stop();
      leg.media.leg().keepApart(false);
    } else if (!unaccepted.isRunning()) {
      unaccepted.start(context.timeouts().media().partner());
    }
  }

  @Override
  boolean isUrgent() {
    return pending.stream().anyMatch(Change::raises);
  }

  /** Whether the other group has yet to accept a new emergency or imminent peril. */
  boolean hasUntoldRaising() {
    return latestRaising.filter(pending::contains).isPresent();
  }

  @Override
  void onDropped() {
    if (leg.role == CallLeg.Role.TEMPORARY_GROUP && leg.hasJoined()) {
      call.group.partners.onSplit(leg.user);
    }
    // What the end of the dialog has crossed goes the way that it would have gone without a trunk.
    pending.stream()
        .filter(change -> change.cancels() || (change.hasAlert() && !change.raises()))
        .forEach(
            change -> call.group.messages.tellIfTrue(Messages.Recipient.group(leg.user), change));
  }

  @Override
  void stop() {
    super.stop();
    unaccepted.stop();
  }
}
