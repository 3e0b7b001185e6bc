package org.mcvideo.server.controlling;

import static java.util.Objects.requireNonNull;

import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.PartyHeaders;
import org.mcvideo.server.core.Sender;
import org.mcvideo.server.core.ServedUsers;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/**
 * What a partner may say of our own users to the controlling function. One that is regrouped with a
 * group speaks for the whole call. Any other names only those who take part in its groups.
 */
record PartnerClaims(Context context, Hosting hosting, ServedUsers users) {
  /** Those whom a request invites see its Referred-By. */
  void screenHeaders(IncomingRequest incoming, Sender sender) {
    if (sender.back().system().isPresent()) {
      SipRequest screened =
          new PartyHeaders(context, users, sender)
              .screened(
                  incoming.request(),
                  user ->
                      sender.ownsUser().test(user) || users.takesPartIn(user, sender.ownsGroup()));
      if (screened.header("Referred-By").isEmpty()) {
        incoming.amend(request -> request.without("Referred-By"));
      }
    }
  }

  /**
   * A group that is called in goes on, since that may be an emergency, but in the caller's name.
   */
  void screenTrunk(IncomingRequest incoming, Sender sender) {
    McvideoInfo info = context.info(incoming.request());
    HostedGroup group = hosting.group(Bodies.identity(info, Param.REQUEST_URI).orElse(""));
    String other = Bodies.identity(info, Param.CALLING_GROUP_ID).orElse(null);
    if (group != null
        && other != null
        && !group.document.isTemporary()
        && !mayName(info, group, other, sender)) {
      incoming.amend(
          request ->
              request.withPart(
                  Bodies.INFO,
                  info.without(Param.ORIGINATED_BY).with(Param.CALLING_USER_ID, other)));
    }
  }

  boolean mayName(McvideoInfo info, HostedGroup group, String other, Sender sender) {
    if (sender.back().system().isEmpty() || group.partners.isRelated(other)) {
      return true;
    }
    Optional<String> caller = Bodies.identity(info, Param.CALLING_USER_ID);
    Optional<String> owner = Bodies.identity(info, Param.ORIGINATED_BY).or(() -> caller);
    Predicate<String> ours =
        user -> PartyHeaders.isOurUser(context, user) && !sender.ownsUser().test(user);
    if (info.isFalse(Param.ALERT_IND)
        && owner
            .filter(ours)
            .flatMap(group.priority.alerts::sourceOf)
            .filter(source -> !source.group().equals(other))
            .isPresent()) {
      return false;
    }
    return Stream.concat(caller.stream(), owner.stream())
        .filter(ours)
        .allMatch(
            user ->
                group.priority.isInitiator(user)
                    || group.priority.alerts.has(user)
                    || users.takesPartIn(user, sender.ownsGroup())
                    || context.config().groups().values().stream()
                        .filter(document -> document.member(user).isPresent())
                        .anyMatch(
                            document ->
                                requireNonNull(hosting.group(document.id()))
                                    .partners
                                    .isRelated(other)));
  }
}
